"""The demo: from logbooks to relocated events, on a synthetic catalogue like Hakone's in the 1970s."""
