"""Talking to a hub: joining it, contributing to it, and pulling its signed models.

`membership`, `contributing` and `pulling` do those three things, and `describing` puts a contribution into words.
`state` and `ledger` are what this machine remembers. `transport` makes every request, and `repository` verifies
every file that is pulled.
"""
