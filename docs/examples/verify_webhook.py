"""What a receiver of `marginwatch notify` checks before it trusts a post."""

import hmac
import time
from collections.abc import Mapping


def is_genuine(secret: bytes, headers: Mapping[str, str], body: bytes) -> bool:
    timestamp = headers.get("Marginwatch-Timestamp", "")
    digest = hmac.digest(secret, timestamp.encode() + b"." + body, "sha256")
    given = headers.get("Marginwatch-Signature", "").encode()
    signed = hmac.compare_digest(given, f"sha256={digest.hex()}".encode())
    # Each retry is signed afresh, so an old timestamp is a recording.
    return signed and abs(time.time() - int(timestamp)) < 300
