// One shape for the workers and ports of Node and of browsers.
import type { Endpoint } from "comlink";

/** A Web Worker, a Worker of node:worker_threads, or the port to its parent from within one. */
export interface Port {
  postMessage(message: unknown): void;
}

export const isNode = (): boolean => !!globalThis.process?.versions?.node;

export interface Link {
  /** It copies, and never transfers: the caller keeps its arrays, and V8 its fast access to them. */
  post(message: unknown): void;
  onMessage(listener: (message: unknown) => void): void;
  onFailure(listener: (cause: unknown) => void): void;
  /** Whether the worker keeps a Node process alive. */
  hold(held: boolean): void;
  stop(): void;
}

interface AnyPort extends Port, EventTarget {
  on?(event: string, listener: (value: unknown) => void): void;
  ref?(): void;
  unref?(): void;
  terminate?(): unknown;
}

export function linkTo(given: Port): Link {
  const port = given as AnyPort;
  const listen = (type: string, listener: (value: unknown) => void): void => {
    if (port.on) port.on(type, listener);
    else port.addEventListener(type, (event) => listener(type === "message" ? (event as MessageEvent).data : event));
  };
  return {
    post: (message) => port.postMessage(message),
    onMessage: (listener) => listen("message", listener),
    onFailure(listener) {
      for (const type of ["error", "messageerror", "exit"]) listen(type, listener);
    },
    hold: (held) => (held ? port.ref?.() : port.unref?.()),
    stop: () => void port.terminate?.(),
  };
}

/** @internal Users have no typings of comlink, which is bundled. */
/** @internal Comlink is bundled, so its types must stay out of ours. */
export function endpointOf(link: Link): Endpoint {
  return {
    postMessage: (message) => link.post(message),
    addEventListener: (_, listener) => link.onMessage((data) => (listener as (event: object) => void)({ data })),
    // The listeners end with the worker.
    removeEventListener() {},
  };
}
