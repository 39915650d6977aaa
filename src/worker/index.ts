export { connect } from "./connect.ts";
export type { Connection, Remote } from "./remote.ts";
export { serve } from "./serve.ts";
export { WorkerError } from "./session.ts";
export { startWorker } from "./start.ts";
