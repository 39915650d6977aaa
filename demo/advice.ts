// The reader's options, as this page's controls.
import type { Advice } from "../src/files/cells.ts";

export const READING_CONTROLS = "under “How to read the file”";

const dates = `choose the date order ${READING_CONTROLS}`;

export const advice: Advice = {
  decimal: `choose the decimal mark ${READING_CONTROLS}`,
  dayOrMonth: dates,
  anyOrder: dates,
  yearFirst: dates,
  na: `enter it as the missing value ${READING_CONTROLS}`,
};
