"""The losses that several formats have in common, for `Exported.lose`."""

from ...messages import Message

NO_TIME = Message("lost-untimed-events", "left out, having no time")
NO_READINGS = Message("lost-unread-events", "left out, having no readings")
NOT_PREFERRED = Message("lost-rivals", "left out, not being preferred")
AT_SEA_LEVEL = Message("written-at-sea-level", "written at sea level, having no elevation")
NO_NETWORK = Message("lost-networks", "written without the network before the code")
RUN_PHASES = Message("written-run-phases", "written as the phase that the run used, without their own name")
