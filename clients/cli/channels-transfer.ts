// `zapbus channels import` and `export`
import { basename } from 'node:path';
import { Command } from 'commander';
import { checkListSize } from '../../lib/channels/index.js';
import { PlainError } from '../../lib/runtime/errors.js';
import { counted, printJson, say } from '../../lib/runtime/output.js';
import { fileLabel, readUserFile } from '../../lib/runtime/read-user-file.js';
import { ZapbusError, type ImportOptions, type ImportResult, type ListFormat } from '../sdk/index.js';
import {
  addReadOptions,
  addWriteOptions,
  LIST_ARGUMENT,
  reportListProblems,
  writeListFile,
} from './list-file.js';
import { withClient } from './server-command.js';

function summarize({ format, added, known, deleted, muxes, problemCount }: ImportResult): string {
  const channels = added + known + deleted;
  return [
    channels > 0
      ? `read ${counted(channels, 'channel')} (${format}): ${added} new, ${known} known`
      : `read ${counted(muxes, 'multiplex', 'multiplexes')}; "zapbus scan" finds their channels`,
    deleted > 0 && `${deleted} deleted earlier and left so`,
    problemCount > 0 && `${counted(problemCount, 'bad entry', 'bad entries')} left out`,
  ]
    .filter(Boolean)
    .join('; ');
}

export function importCommand(): Command {
  const command = new Command('import')
    .description('add the channels of a list, and keep your edits')
    .argument('<file>', LIST_ARGUMENT);
  return addReadOptions(command).action(async (file: string, { encoding, satellite }: ImportOptions) => {
    const bytes = await readUserFile(file, checkListSize);
    await withClient(command, async (client) => {
      const result = await client
        .importChannels(bytes, { encoding, satellite, fileName: basename(file) })
        .catch((error: unknown) => {
          const isOfFile = error instanceof ZapbusError && error.code === 'INVALID_ARGUMENT';
          throw isOfFile ? new PlainError(`cannot import ${fileLabel(file)}: ${error.message}`) : error;
        });
      reportListProblems(file, result.problems);
      if (command.optsWithGlobals().json) await printJson(result);
      else say(summarize(result));
    });
  });
}

export function exportCommand(): Command {
  const command = new Command('export').description('write the channel list as a file');
  return addWriteOptions(command).action(({ to, output }: { to: ListFormat; output?: string }) =>
    withClient(command, async (client) => {
      const { text, warnings } = await client.exportChannels(to);
      warnings.forEach(say);
      if (text.trim() === '' && warnings.length > 0)
        throw new PlainError(`no channel can be written as ${to}; json holds everything`);
      await writeListFile(text, output);
    }),
  );
}
