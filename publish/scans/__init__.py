"""Pictures and workbooks that show scans beside what was read from them."""
