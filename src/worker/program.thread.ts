// What startWorker runs in a browser. The build turns this file into a string, with its shaders.
import * as splinery from "../index.ts";
import { serve } from "./serve.ts";

export default serve(splinery) as unknown as string;
