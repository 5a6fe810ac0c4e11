// What the daemon answers, as far as the page reads it. Only the type checker sees this file.

interface Bundled {
  name: string;
  text: string;
  examples: Record<string, string>;
}

interface Diagnostic {
  severity: string;
  message: string;
  code?: string;
  line?: number;
  label?: string;
  detail?: string;
  help?: string;
}

interface Condition {
  name: string;
  result: "proved" | "refuted" | "unknown" | "checked-at-load";
  counterexample?: object;
  reason?: string;
}

interface Recursion {
  relations: string[];
  aggregate: string | null;
  step: string | null;
  strategy: "mra" | "semi-naive" | "naive";
  assumes: string[];
  conditions: Condition[];
}

interface Findings {
  diagnostics: Diagnostic[];
  recursions: Recursion[];
}

/** The names of each output's columns, where they are declared. */
type Columns = Record<string, (string | null)[]>;

interface Checked {
  files: [Findings];
  inputs?: string[];
  parameters?: Record<string, string>;
  outputs?: Columns;
}

interface Failure {
  error: string | null;
  help?: string;
  diagnostics?: Diagnostic[];
}

interface Sample {
  seconds: number;
  round: number;
  updates: number;
  active_keys: number;
  change: number | null;
}

interface Traffic {
  peer: number;
  batches_sent: number;
  bytes_sent: number;
  flush_delay_micros: { p50: number };
  beta: [seconds: number, beta: number][];
}

interface WorkerProgress {
  address: string;
  peers: Traffic[];
}

interface Progress extends Omit<Sample, "seconds"> {
  activity: string;
  recoveries: number;
  curve: Sample[];
  workers: WorkerProgress[];
}

interface Stats {
  seconds: { total: number };
  recursions: { strategy: string; mode: string; rounds: number }[];
  rows: Record<string, number>;
}

interface Job extends Failure {
  id: string;
  state: "queued" | "running" | "done" | "failed" | "cancelled";
  started: number | null;
  ended: number | null;
  progress: Progress | null;
  notes: Diagnostic[];
  stats: Stats | null;
}

/** A number stays as it was spelt. */
type Cell = string | { digits: string } | null | Cell[];
