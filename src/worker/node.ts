// What startWorker runs in Node.
import { parentPort } from "node:worker_threads";
import * as splinery from "../index.ts";
import { serve } from "./serve.ts";

serve(splinery, parentPort);
