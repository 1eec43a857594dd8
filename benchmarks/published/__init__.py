"""The experiments behind the page of claims: one module a paper, each with `TITLE`, `SOURCE` and `claims(bench)`."""
