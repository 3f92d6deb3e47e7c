"""The pages. `base.html` is the frame, and `parts.html` what several share."""
