"""What the analyses of waveforms share: choosing channels, and filtering and resampling them to common times."""
