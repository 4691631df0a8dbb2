"""Commands for servers, accounts and backups."""
