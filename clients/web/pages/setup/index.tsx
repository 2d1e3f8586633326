// The first run: the tuners that were found, and a scan or a list that gives them channels.
import './setup.css';
import type { ComponentChildren, JSX } from 'preact';
import type { TunerStatus } from '../../../../proto/index.js';
import { useChannels } from '../../api/channels.js';
import { useQuery } from '../../api/query.js';
import { useSession } from '../../api/session.js';
import { useStore } from '../../api/store.js';
import { href } from '../../app/router.js';
import { LinkButton } from '../../ui/button.js';
import { countText } from '../../ui/format.js';
import { EmptyState } from '../../ui/empty-state.js';
import { Icon } from '../../ui/icon.js';
import { Page } from '../../ui/page.js';
import { Loaded, Problem, sentence } from '../../ui/problem.js';
import { TunerPhaseBadge } from '../../ui/tuner-phase.js';
import { ListImport } from './list-import.js';
import { ScanForm } from './scan-form.js';
import { ScanProgress } from './scan-progress.js';
import { scanRun } from './scan-run.js';

function Step({ title, children }: { title: string; children: ComponentChildren }): JSX.Element {
  return (
    <section class="card stack">
      <h2>{title}</h2>
      {children}
    </section>
  );
}

function Tuners({ tuners }: { tuners: TunerStatus[] }): JSX.Element {
  return (
    <Step title={tuners.length > 0 ? `${countText(tuners.length, 'tuner')} found` : 'No tuner is running'}>
      {tuners.length > 0 && (
        <ul class="setup-tuners">
          {tuners.map(({ id, name, source, systems, phase, problem }) => (
            <li key={id}>
              <Icon name={systems.length > 0 ? 'dish' : 'film'} />
              <p class="grow">
                <strong>{name}</strong>
                <span class="soft small">
                  {phase === 'TUNER_PHASE_BROKEN'
                    ? sentence(problem)
                    : systems.join(', ') || (name.startsWith(source) ? 'Finds its own channels' : source)}
                </span>
              </p>
              <TunerPhaseBadge phase={phase} />
            </li>
          ))}
        </ul>
      )}
      {tuners.every(({ systems }) => systems.length === 0) && (
        <p class="soft">
          To scan for broadcasts, plug a DVB adapter into the server and restart zapbus, or start it with{' '}
          <code>--source satip://HOST</code>. An M3U playlist needs neither.
        </p>
      )}
    </Step>
  );
}

function Ways(): JSX.Element {
  const status = useQuery('SystemService/GetStatus', {}, { everyMs: 2000 });
  const { data: channels = [] } = useChannels();
  const canScan = status.data?.tuners.some(({ systems }) => systems.length > 0) ?? false;
  return (
    <Page
      title="Find channels"
      actions={
        channels.length > 0 && (
          <LinkButton icon="list" href={href(['channels'])}>
            {countText(channels.length, 'channel')} in the list
          </LinkButton>
        )
      }
    >
      <Loaded query={status}>
        {({ tuners }) => (
          <>
            <Tuners tuners={tuners} />
            {channels.length > 0 && !channels.some(({ available }) => available) && (
              <Problem tone="warning" error="no running tuner can receive the channels in the list" />
            )}
            {canScan && (
              <Step title="Scan for channels">
                <ScanForm tuners={tuners} canRescan={channels.some(({ tuning }) => tuning)} />
              </Step>
            )}
            <Step title={canScan ? 'Or bring a channel list' : 'Bring a channel list'}>
              <ListImport canScan={canScan} />
            </Step>
          </>
        )}
      </Loaded>
    </Page>
  );
}

export default function SetupPage(): JSX.Element {
  const { isAdmin } = useSession();
  const run = useStore(scanRun);
  if (isAdmin && !run)
    return (
      <div class="setup">
        <Ways />
      </div>
    );
  return (
    <div class="setup">
      <Page title="Find channels">
        {run ? (
          <ScanProgress run={run} />
        ) : (
          <EmptyState
            icon="lock"
            title="This is for an administrator"
            action={<LinkButton href="sign-in#/setup">Sign in</LinkButton>}
          >
            Ask whoever runs the server, or sign in with an admin token.
          </EmptyState>
        )}
      </Page>
    </div>
  );
}
