"""Drives `holdfast lsp` with pytest-lsp, a client that checks each message against the protocol.

HOLDFAST names the command. The client announces what real editors do.
"""

import asyncio
import os
from collections.abc import AsyncIterator
from pathlib import Path

import pytest
import pytest_lsp
from lsprotocol import types
from pytest_lsp import ClientServerConfig, LanguageClient, client_capabilities

MODEL = """\
// What one costs.
var price = 2
var total
always total == price * 3
print("😀", prise)
"""
EVERYTHING = types.Range(types.Position(0, 0), types.Position(99, 0))


@pytest_lsp.fixture(
    params=["visual-studio-code", "neovim"],
    config=ClientServerConfig(server_command=[os.environ["HOLDFAST"], "lsp"]),
)
async def client(request: pytest.FixtureRequest, lsp_client: LanguageClient) -> AsyncIterator[None]:
    lsp_client.feature(types.WORKSPACE_INLAY_HINT_REFRESH)(lambda *_: None)
    await lsp_client.initialize_session(types.InitializeParams(client_capabilities(request.param)))
    yield
    await lsp_client.shutdown_session()


async def diagnostics(client: LanguageClient, uri: str) -> list[types.Diagnostic]:
    await asyncio.wait_for(client.wait_for_notification(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS), 60)
    return list(client.diagnostics[uri])


@pytest.mark.asyncio
async def test_a_model_is_mended_and_explored(client: LanguageClient, tmp_path: Path) -> None:
    uri = (tmp_path / "sale.hf").as_uri()
    document = types.TextDocumentIdentifier(uri)
    client.text_document_did_open(types.DidOpenTextDocumentParams(types.TextDocumentItem(uri, "holdfast", 1, MODEL)))
    [error] = await diagnostics(client, uri)
    assert error.message.startswith("unknown name `prise`")

    asked = types.CodeActionParams(document, error.range, types.CodeActionContext([error]))
    [fix] = await client.text_document_code_action_async(asked)
    [edit] = fix.edit.changes[uri]
    change = types.TextDocumentContentChangePartial(edit.range, edit.new_text)
    client.text_document_did_change(
        types.DidChangeTextDocumentParams(types.VersionedTextDocumentIdentifier(2, uri), [change])
    )
    assert await diagnostics(client, uri) == []

    hints = await client.text_document_inlay_hint_async(types.InlayHintParams(document, EVERYTHING))
    assert [hint.label for hint in hints] == ["→ 2", "→ 6"]

    on_price = types.Position(3, 17)
    hover = await client.text_document_hover_async(types.HoverParams(document, on_price))
    assert "What one costs." in hover.contents.value
    [declaration] = await client.text_document_definition_async(types.DefinitionParams(document, on_price))
    assert declaration.range.start == types.Position(1, 4)
    renamed = await client.text_document_rename_async(types.RenameParams(document, on_price, "cost"))
    assert [edit.range.start.line for edit in renamed.changes[uri]] == [1, 3, 4]
    offered = await client.text_document_completion_async(types.CompletionParams(document, on_price))
    assert {"price", "sqrt"} <= {item.label for item in offered}
    outline = await client.text_document_document_symbol_async(types.DocumentSymbolParams(document))
    assert [symbol.name for symbol in outline] == ["price", "total"]
    signature = await client.text_document_signature_help_async(
        types.SignatureHelpParams(document, types.Position(4, 6))
    )
    assert signature.signatures[0].label == "print(...)"
