"""The pages of the browser, one module for each part of the menu."""
