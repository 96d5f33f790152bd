"""Keys, and the repository of static files that they sign, after The Update Framework (TUF).

The repository has four kinds of signed metadata, one for each of TUF's roles:

- The root says which keys hold each role. It is signed by the root keys, which are kept offline.
- The targets list the files that clients may download (the index, the cards and the graphs), with their digests.
- The snapshot gives the version and the digest of the targets.
- The timestamp gives those of the snapshot. It alone has a fixed name, so a client starts from it.

One online key, which stays on the hub, signs the last three.
"""
