// What Node and browsers do differently. current.ts picks node.ts or browser.ts.

export interface Thread {
  /** It copies. Once any buffer has been transferred, V8 checks every typed array access, and kernels lose a third. */
  post(message: unknown): void;
  /** Whether the thread keeps the process alive. */
  hold(held: boolean): void;
  stop(): void;
}

export interface Platform {
  cores(): number;
  /** WebGPU's entry point, or why there is none. */
  findGpu(): Promise<GPU | string>;
  /** Runs a script that talks through the variable `port`. */
  startThread(script: string, onMessage: (message: unknown) => void, onFailure: (error?: unknown) => void): Thread;
}
