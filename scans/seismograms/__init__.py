"""From the image of a paper seismogram to its waveform and onsets: ink, lines, paths, time marks, picks."""
