"""What goes with scans: the list that describes them, a page's rows, traced waveforms, and review sheets."""
