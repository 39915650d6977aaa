// What Node and browsers do differently. current.ts picks node.ts or browser.ts.

export interface Thread {
  post(message: unknown, transfer?: ArrayBuffer[]): void;
  /** Whether the thread keeps the process alive. */
  hold(held: boolean): void;
  stop(): void;
}

export interface Platform {
  cores(): number;
  /** WebGPU's entry point, or why there is none. */
  findGpu(): Promise<GPU | string>;
  /** Runs a script that talks through the variable `port`. */
  startThread(script: string, onMessage: (message: unknown) => void, onFailure: () => void): Thread;
}
