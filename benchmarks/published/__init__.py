"""The experiments behind docs/claims.md: one module a paper, each with `TITLE`, `SOURCE` and `claims(bench)`."""
