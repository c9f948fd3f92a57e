"""Starts Streamlit, by default reachable from this machine only."""

import importlib.util
import ipaddress
import socket
import sys
import threading
import time
import webbrowser
from pathlib import Path

from bridge import InputError
from bridge.lab import own_model

FIRST_PORT = 8501
SETTINGS = {
    "browser.gatherUsageStats": "false",
    "client.toolbarMode": "minimal",
    "client.showErrorLinks": "false",
    "logger.hideWelcomeMessage": "true",
    "runner.magicEnabled": "false",
    "server.fileWatcherType": "none",
    "server.headless": "true",
    "theme.primaryColor": "#0072B2",
}


def serve(
    address: str, port: int | None, open_browser: bool, register: own_model.Register | None = None
) -> None:
    """`register` registers a user's model. It is called here, and in the process of each task."""
    if importlib.util.find_spec("streamlit") is None:
        raise InputError("the lab needs Streamlit: in evobound's folder, run pip install '.[lab]'")
    if register:
        own_model.MODELS[register()] = register
    from streamlit import net_util
    from streamlit.web import cli

    # On a request from another origin, Streamlit would look up this machine's IP addresses on the
    # internet. Switch those lookups off.
    for lookup in ("get_external_ip", "get_internal_ip"):
        setattr(net_util, lookup, lambda: None)
    port = _free_port(address, port)
    settings = SETTINGS | {"server.address": address, "server.port": str(port)}
    flags = [f"--{name}={value}" for name, value in settings.items()]
    if _is_local(address):
        # Guard against DNS rebinding, where a web page points its own host name at this machine.
        flags += [f"--server.allowedHosts={name}" for name in ("localhost", address)]
    else:
        print(f"warning: anyone who can reach {address} can use the lab", file=sys.stderr)
    threading.Thread(target=_announce, args=(address, port, open_browser), daemon=True).start()
    cli.main(["run", str(Path(__file__).with_name("app.py")), *flags], standalone_mode=False)


def _is_local(address: str) -> bool:
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return address == "localhost"


def _free_port(address: str, wanted: int | None) -> int:
    if wanted is not None and not 0 < wanted < 2**16:
        raise InputError(f"a port is from 1 to 65535, not {wanted}")
    family, cause = socket.AF_INET6 if ":" in address else socket.AF_INET, ""
    for port in range(FIRST_PORT, FIRST_PORT + 100) if wanted is None else [wanted]:
        try:
            socket.create_server((address, port), family=family).close()
        except OSError as error:
            cause = (error.strerror or "").partition(" (")[0]
        else:
            return port
    raise InputError(f"cannot listen on {address}, port {wanted or FIRST_PORT}: {cause}")


def _announce(address: str, port: int, open_browser: bool) -> None:
    """Wait until the lab accepts connections, then print its URL and optionally open a browser."""
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address, address)
    while True:
        try:
            socket.create_connection((host, port)).close()
            break
        except OSError:
            time.sleep(0.1)
    url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    print(f"The lab is at {url}. Ctrl-C ends it.", flush=True)
    if open_browser:
        webbrowser.open(url)
