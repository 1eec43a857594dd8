"""The experiments behind docs/results/claims.md: one module a paper, each with `TITLE`, `SOURCE` and `claims(bench)`."""
