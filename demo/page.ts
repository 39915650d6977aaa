// The page's controls, and how it reports work and faults. A user's text goes only into text nodes.
import { READING_CONTROLS } from "./advice.ts";

export const element = <T extends HTMLElement = HTMLElement>(id: string): T => document.getElementById(id) as T;
export const field = (id: string): HTMLInputElement => element(id);

export function create<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]> = {},
): HTMLElementTagNameMap[Tag] {
  return Object.assign(document.createElement(tag), properties);
}

export function say(id: string, text: string): void {
  if (element(id).textContent !== text) element(id).textContent = text;
}

export function showError(error: unknown): void {
  const { name, message: text = String(error) } = error as Error;
  if (name === "AbortError") return;
  if (text.includes(READING_CONTROLS)) element<HTMLDetailsElement>("reading").open = true;
  // The name of the call that failed means nothing to the user.
  say("error", name === "WorkerError" ? `${text}. Reload the page to start it again.` : text.replace(/^\w+: /, ""));
  // A caret under a formula lines up only in a font of even width.
  element("error").style.fontFamily = text.includes("\n") ? "monospace" : "";
  element("error").scrollIntoView({ block: "nearest" });
}

export interface Task {
  signal: AbortSignal;
  onProgress(fraction: number): void;
}

let current: AbortController | undefined;

export const stopTask = (): void => current?.abort();

/** One task runs at a time, and a new one stops the last. Only one that takes a while shows its progress. */
export async function runTask(label: string, work: (task: Task) => Promise<void>): Promise<void> {
  stopTask();
  const controller = new AbortController();
  const { signal } = controller;
  current = controller;
  const [main, progress] = [document.querySelector("main") as HTMLElement, element<HTMLProgressElement>("progress")];
  main.ariaBusy = "true";
  say("error", "");
  say("task", label);
  progress.removeAttribute("value");
  const timer = setTimeout(() => {
    element("working").hidden = signal.aborted;
  }, 250);
  try {
    await work({ signal, onProgress: (fraction) => progress.setAttribute("value", String(fraction)) });
  } catch (error) {
    if (!signal.aborted) showError(error);
  }
  clearTimeout(timer);
  if (current !== controller) return;
  element("working").hidden = true;
  main.ariaBusy = "false";
}

export function download(name: string, type: string, text: string): void {
  const href = URL.createObjectURL(new Blob([text], { type }));
  create("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
