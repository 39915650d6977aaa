// A fitter makes a Fit from a file's columns. Every subcommand works through one, and knows no method itself.
import type { Option } from "commander";
import type { RunOptions } from "../../engine/run.ts";
import type { ColumnRequest, FileTable } from "../../files/table.ts";
import type { Fit, Fits, SavedFit } from "../../index.ts";
import type { ModelDescription } from "../../model/formula/description.ts";
import type { View } from "../../plot/views.ts";
import type { ModelFlags } from "../flags/model.ts";

export type Columns = FileTable["columns"];

/** What the user asked for. `Own` types the fitter's own flags. */
export interface Request<Own = unknown> {
  formula?: string;
  flags: ModelFlags & Partial<Own>;
  /** The file's columns. */
  names: string[];
}

export interface Views {
  /** On the response's scale, for a model of one covariate. */
  mean?: View;
  /** On the link's scale, one for each smooth. */
  terms: View[];
}

export interface ModelPlan {
  description: ModelDescription;
  /** The columns to read. */
  columns: ColumnRequest[];
  /** The columns are the file's own arrays, and must not be changed. */
  fit(columns: Columns, run?: RunOptions): Promise<Fit>;
  /** The curves to report, if they are not just the mean and the smooths. */
  views?(fit: Fit, columns: Columns, points?: number): Views;
  /** One curve for each table, in a batch; `columns` then starts with y and x. Without it each is fitted in turn. */
  fitMany?(tables: Columns[], run: RunOptions & { shareLambda?: boolean }): Promise<Fits>;
}

export interface Fitter<Own = unknown> {
  /** For messages, such as "a Cox model". */
  title: string;
  /** The shared flags that it reads. Any other, and any other fitter's, is refused. */
  takes: readonly (keyof ModelFlags)[];
  /** Its own flags, under a heading of their own. */
  flags?(): Option[];
  claims(request: Request<Own>): boolean;
  /** Imports the method here, so that other runs do not load it. */
  plan(request: Request<Own>): ModelPlan | Promise<ModelPlan>;
  /** Opens a saved model that the library's own `load` does not open in full. Undefined if it is not this method's. */
  load?(saved: SavedFit): Promise<Fit | undefined>;
}
