"""Location methods. Each is a pure function of a catalogue and its options; `methods` lists them."""
