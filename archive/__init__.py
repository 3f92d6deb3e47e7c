"""The versioned store. Rows are only ever added, and each belongs to the revision that added it.

Imports run one way: `schema`, `storage`, `database`, `versioning`, `queries`, `ledger`, `audit`, and at the top
`decisions` and `intake`.
"""
