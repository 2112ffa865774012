"""A visitor with no browser, who speaks Bokeh's protocol. Twenty browsers would only measure themselves."""

from __future__ import annotations

import asyncio
import json
import re
import time
import uuid
from collections.abc import Callable, Iterator
from typing import Any

from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import WebSocketClientConnection, websocket_connect

PATIENCE = 400.0
_READY = {"type": "event", "name": "document_ready", "values": {"type": "map", "entries": []}}


class Visitor:
    """Keeps the plain attributes of each model on its page up to date. Those at their defaults are absent."""

    def __init__(self, socket: WebSocketClientConnection) -> None:
        self._socket = socket
        self._models: dict[str, dict[str, Any]] = {}
        self._news = asyncio.Event()
        self._listener = asyncio.create_task(self._listen())
        self.errors: set[str] = set()

    @classmethod
    async def arrive(cls, url: str, query: str) -> Visitor:
        page = await AsyncHTTPClient().fetch(
            f"{url}?{query}", connect_timeout=PATIENCE, request_timeout=PATIENCE
        )
        token = re.findall(r'"token":\s*"([^"]+)"', page.body.decode())[0]
        address = HTTPRequest(
            url.replace("http", "ws", 1) + "ws", connect_timeout=PATIENCE, request_timeout=PATIENCE
        )
        visitor = cls(await websocket_connect(address, subprotocols=["bokeh", token], max_message_size=2**28))
        await asyncio.wait_for(visitor._news.wait(), PATIENCE)  # The server speaks first.
        visitor._send("PULL-DOC-REQ", {})
        await visitor._until(lambda: bool(visitor._models))
        visitor._patch(kind="MessageSent", msg_type="bokeh_event", msg_data=_READY)
        return visitor

    async def headline(self) -> str:
        """The HTML of the headline numbers, once they are complete."""
        await self.ping()
        await self._until(lambda: bool(self._headlines()))
        return self._headlines()[0]

    async def move(self, label: str, position: int) -> float:
        """Move a slider, and return the seconds until the new fit is on the page."""
        key = next(key for key, model in self._models.items() if model.get("label") == label)
        before = self._models[key]["value_label"]
        return await self._ask(key, "value", position, lambda: self._models[key]["value_label"] != before)

    async def ping(self) -> float:
        """The seconds that the page takes to answer something which needs no work."""
        key = next(key for key, model in self._models.items() if model["class"].startswith("Echo"))
        number = self._models[key].get("answered", 0) + 1
        return await self._ask(key, "asked", number, lambda: self._models[key].get("answered") == number)

    def leave(self) -> None:
        self._listener.cancel()
        self._socket.close()

    def _headlines(self) -> list[str]:
        return [
            m["html"]
            for m in self._models.values()
            if "<dl>" in m.get("html", "") and not m.get("provisional")
        ]

    async def _ask(self, key: str, name: str, value: int, answered: Callable[[], bool]) -> float:
        began = time.perf_counter()
        self._patch(kind="ModelChanged", model={"id": key}, attr=name, new=value)
        await self._until(answered)
        return time.perf_counter() - began

    async def _until(self, condition: Callable[[], bool]) -> None:
        async with asyncio.timeout(PATIENCE):
            while not condition():
                if self.errors:
                    raise RuntimeError(self.errors)
                self._news.clear()
                await self._news.wait()

    def _patch(self, **event: Any) -> None:
        self._send("PATCH-DOC", {"events": [event]})

    def _send(self, kind: str, content: dict[str, Any]) -> None:
        for part in ({"msgid": uuid.uuid4().hex, "msgtype": kind}, {}, content):
            self._socket.write_message(json.dumps(part))

    async def _listen(self) -> None:
        while (frame := await self._socket.read_message()) is not None:
            if isinstance(frame, str):
                self._take(json.loads(frame))
                self._news.set()
        self.errors.add("The server closed the connection.")
        self._news.set()

    def _take(self, part: dict[str, Any]) -> None:
        if part.get("msgtype") == "ERROR":
            self.errors.add("The server refused a message.")
        for model in _models_in(part.get("doc", {}).get("roots")):
            self._models[model["id"]] = {"class": model["name"]} | model.get("attributes", {})
        for event in part.get("events", ()):
            if event["kind"] == "ModelChanged" and (model := self._models.get(event["model"]["id"])):
                model[event["attr"]] = event["new"]
                if event["attr"] == "line":
                    self.errors.update(re.findall(r'role="alert">([^<]+)', event["new"]))


def _models_in(value: Any) -> Iterator[dict[str, Any]]:
    if isinstance(value, dict):
        if "id" in value and value.get("type") == "object":
            yield value
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            yield from _models_in(item)
