// Starts `dlc lsp`, and starts it again when its settings change. The server does all the rest.

import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { commands, ExtensionContext, window, workspace } from "vscode";
import { LanguageClient, LanguageClientOptions } from "vscode-languageclient/node";

let client: LanguageClient | undefined;
/** Starts and stops take turns, so that there is never a second server. */
let turn: Promise<void> = Promise.resolve();

export function activate(context: ExtensionContext): Promise<void> {
  const log = window.createOutputChannel("DisLang");
  const watcher = workspace.createFileSystemWatcher("**/*.{dl,dli,ml,mli}");
  const options: LanguageClientOptions = {
    documentSelector: ["file", "untitled"].map((scheme) => ({ scheme, language: "dislang" })),
    synchronize: { fileEvents: watcher },
    outputChannel: log,
  };
  const restart = () => (turn = turn.then(stop).then(() => start(options)));
  context.subscriptions.push(
    log,
    watcher,
    commands.registerCommand("dislang.restart", restart),
    workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("dislang") && restart()),
  );
  return restart();
}

export function deactivate(): Promise<void> {
  return turn.then(stop);
}

async function start(options: LanguageClientOptions): Promise<void> {
  const settings = workspace.getConfiguration("dislang");
  const command = settings.get<string>("path") || "dlc";
  const folders = settings.get<string[]>("moduleFolders", []);
  const cwd = workspace.workspaceFolders?.[0]?.uri.fsPath;
  try {
    await promisify(execFile)(command, ["--version"], { cwd });
  } catch {
    void offerSettings(`DisLang cannot run "${command}". Put dlc on the PATH, or set dislang.path.`);
    return;
  }
  const args = ["lsp", ...folders.flatMap((folder) => ["-I", folder])];
  client = new LanguageClient("dislang", "DisLang", { command, args, options: { cwd } }, options);
  // The client shows its own failure, with the server's words in the log.
  await client.start().catch(() => undefined);
}

async function stop(): Promise<void> {
  const stopping = client;
  client = undefined;
  // A server that has died cannot be asked to stop.
  await stopping?.dispose().catch(() => undefined);
}

async function offerSettings(message: string): Promise<void> {
  if (await window.showErrorMessage(message, "Open Settings")) {
    await commands.executeCommand("workbench.action.openSettings", "dislang.path");
  }
}
