"""What the analyses of waveforms share: the choice of channels, and their samples on one clock."""
