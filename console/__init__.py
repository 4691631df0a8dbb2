"""The web console: server-rendered pages over the API, with its accounts and roles."""
