"""What else a catalogue can tell, besides where its events are."""
