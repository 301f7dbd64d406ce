// Starts `holdfast lsp` and connects it to Holdfast documents.

import { window, workspace, type ExtensionContext } from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

let client: LanguageClient | undefined;

export async function activate(context: ExtensionContext): Promise<void> {
  const command = workspace.getConfiguration("holdfast").get("path", "holdfast");
  const fileEvents = workspace.createFileSystemWatcher("**/*.{hf,csv,xlsx,json}");
  context.subscriptions.push(fileEvents);
  client = new LanguageClient(
    "holdfast",
    "Holdfast",
    { command, args: ["lsp"] },
    {
      documentSelector: [
        { scheme: "file", language: "holdfast" },
        { scheme: "untitled", language: "holdfast" },
      ],
      initializationOptions: () => ({ values: workspace.getConfiguration("holdfast").get("values", true) }),
      synchronize: { configurationSection: "holdfast", fileEvents },
    },
  );
  try {
    await client.start();
  } catch {
    void window.showErrorMessage(`Cannot start "${command} lsp". Install Holdfast, or set holdfast.path.`);
  }
}

export async function deactivate(): Promise<void> {
  if (client?.isRunning()) await client.stop();
}
