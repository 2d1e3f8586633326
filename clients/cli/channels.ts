// `zapbus channels`
import type { Command } from 'commander';
import { counted, formatTable, print, printJson, say } from '../../lib/runtime/output.js';
import type { Channel, ZapbusClient } from '../sdk/index.js';
import { convertCommand } from './channels-convert.js';
import { editCommands } from './channels-edit.js';
import { exportCommand, importCommand } from './channels-transfer.js';
import { enumWord, plainJson, serverCommand, withClient } from './server-command.js';

interface ListFlags {
  json?: boolean;
  all?: boolean;
  deleted?: boolean;
}

function rowOf({
  number,
  name,
  kind,
  group,
  provider,
  id,
  hidden,
  scrambled,
  vanished,
  available,
}: Channel): (string | number)[] {
  const notes = [
    hidden && 'hidden',
    scrambled && 'scrambled',
    vanished && 'vanished',
    !available && 'no tuner',
  ];
  return [number, name, enumWord(kind), group, provider, id, notes.filter(Boolean).join(', ')];
}

async function list(client: ZapbusClient, { json, all, deleted }: ListFlags): Promise<void> {
  const channels = await client.listChannels({ deleted });
  const shown = channels.filter(({ hidden }) => !hidden || all === true || deleted === true);
  if (json) await printJson(plainJson(shown));
  else if (shown.length > 0) {
    await print(
      formatTable([['NO', 'NAME', 'KIND', 'GROUP', 'PROVIDER', 'ID', 'NOTES'], ...shown.map(rowOf)]),
    );
  } else if (channels.length === 0) {
    say(
      deleted
        ? 'no channel is deleted'
        : 'there are no channels yet; try "zapbus scan" or "zapbus channels import FILE"',
    );
  }
  if (!json && shown.length < channels.length)
    say(`${counted(channels.length - shown.length, 'hidden channel')}; --all shows every channel`);
}

export function channelsCommand(): Command {
  const command = serverCommand('channels', 'list, import, export and edit the channels')
    .option('--json', 'print JSON')
    .option('--all', 'list hidden channels too')
    .option('--deleted', 'list the deleted channels')
    .configureHelp({ showGlobalOptions: true })
    .action((flags: ListFlags) => withClient(command, (client) => list(client, flags)));
  for (const each of [importCommand(), exportCommand(), ...editCommands()]) {
    command.addCommand(each.configureHelp({ showGlobalOptions: true }));
  }
  return command.addCommand(convertCommand());
}
