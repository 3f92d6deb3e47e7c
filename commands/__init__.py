"""One thin module for each verb. Only this layer prints."""
