export { load } from "../../api/load.ts";
