// A user's channel list as a file: read from one or standard input, written to one or standard output.
import { realpath, rename, rm, stat, writeFile } from 'node:fs/promises';
import { Option, type Command } from 'commander';
import {
  checkListSize,
  ListError,
  readList,
  WRITE_FORMATS,
  type ListProblem,
  type ReadOptions,
  type ReadResult,
} from '../../lib/channels/index.js';
import { describeError, PlainError } from '../../lib/runtime/errors.js';
import { print } from '../../lib/runtime/output.js';
import { printable } from '../../lib/runtime/printable.js';
import { fileLabel, readUserFile } from '../../lib/runtime/read-user-file.js';

export const LIST_ARGUMENT = 'a VDR, zap, dvbv5, M3U or JSON list, a scan table, or - for standard input';

export function addReadOptions(command: Command): Command {
  return command
    .option('--encoding <name>', 'the code page of a file that is not Unicode, such as ISO-8859-7')
    .option('--satellite <position>', 'the satellite, such as 19.2E, where the list names none');
}

export function addWriteOptions(command: Command): Command {
  return command
    .addOption(
      new Option(`--to <${WRITE_FORMATS.join('|')}>`, 'the format to write')
        .choices(WRITE_FORMATS)
        .makeOptionMandatory(),
    )
    .option('-o, --output <file>', 'write to this file and not to standard output');
}

/** Writes each problem to standard error as `FILE:LINE: cause`. */
export function reportListProblems(file: string, problems: readonly ListProblem[]): void {
  const lines = problems.map(({ line, cause }) => `${fileLabel(file)}:${line}: ${printable(cause)}\n`);
  if (lines.length > 0) process.stderr.write(lines.join(''));
}

/** Reports the bad lines. Rejects with a `PlainError` when there are no good ones. */
export async function readListFile(
  file: string,
  { encoding, satellite }: ReadOptions = {},
): Promise<ReadResult> {
  const bytes = await readUserFile(file, checkListSize);
  let list: ReadResult;
  try {
    list = readList(bytes, { encoding, satellite, fileName: file });
  } catch (error) {
    throw error instanceof ListError ? new PlainError(`${fileLabel(file)}: ${error.message}`) : error;
  }
  reportListProblems(file, list.problems);
  if (list.channels.length + list.muxes.length > 0) return list;
  throw new PlainError(`${fileLabel(file)} has no channel or multiplex that can be read`);
}

/** Replaces a file in one step, so that a full disk cannot cost the list that was there. */
async function replaceFile(file: string, text: string): Promise<void> {
  const existing = await stat(file).catch(() => undefined);
  if (existing && !existing.isFile()) return writeFile(file, text);
  const target = existing ? await realpath(file) : file;
  const draft = `${target}.${process.pid}.tmp`;
  try {
    await writeFile(draft, text, { mode: existing?.mode });
    await rename(draft, target);
  } finally {
    await rm(draft, { force: true });
  }
}

export async function writeListFile(text: string, output = '-'): Promise<void> {
  if (output === '-') await print(text);
  else {
    await replaceFile(output, text).catch((error: unknown) => {
      throw new PlainError(printable(`cannot write ${output}: ${describeError(error)}`));
    });
  }
}
