const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const command = vscode.workspace.getConfiguration("pnet").get("command");
  client = new LanguageClient("pnet", { command, args: ["lsp"] }, { documentSelector: [{ language: "pnet" }] });
  return client.start();
};

exports.deactivate = () => client?.stop();
