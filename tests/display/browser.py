"""Headless Chromium, on files alone."""

import json
import os
import re
import shutil
import subprocess
import tempfile
from html import unescape
from pathlib import Path

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
needs_chromium = pytest.mark.skipif(
    not (CHROMIUM or os.environ.get("REQUIRE_CHROMIUM")), reason="Chromium is not on PATH"
)
_FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--disable-dev-shm-usage"),
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]


def chromium(page, *flags):
    assert CHROMIUM, "Chromium is required, and is not on PATH"
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        words = [CHROMIUM, *_FLAGS, f"--user-data-dir={profile}", *flags, page.resolve().as_uri()]
        return subprocess.run(words, capture_output=True, check=True, timeout=120).stdout.decode()


def measured(frames, function):
    """What a JavaScript function of a window gives for each (HTML, width in pixels).

    Frames stand in for windows, since a headless window cannot be as narrow as a phone.
    """
    page, given = Path("frames.html"), json.dumps(frames).replace("<", r"\u003c")
    page.write_text(
        f"""<!DOCTYPE html><meta charset="utf-8"><body><script>
        const frames = {given}.map(([html, width]) => {{
          const frame = document.createElement("iframe");
          Object.assign(frame, {{srcdoc: html, width, height: 800}});
          return document.body.appendChild(frame);
        }});
        onload = () => document.body.textContent =
          JSON.stringify(frames.map(frame => ({function})(frame.contentWindow)));
        </script>""",
        "utf-8",
    )
    return json.loads(unescape(re.search("<body>(.*)</body>", chromium(page, "--dump-dom"))[1]))
