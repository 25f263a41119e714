"""`make surface`: adds what is new to the snapshot, and fails if anything was taken away."""

import sys

from . import c_api, commands, python_api, service, snapshot

present = {fact for part in (c_api, commands, python_api, service) for fact in part.facts()}
for fact in snapshot.grow(present):
    print(f"added: {fact}")
sys.exit("\n".join(snapshot.broken(snapshot.read(), present)) or 0)
