"""What all routes share: access, forms, templates, the wording of messages, and refusals."""
