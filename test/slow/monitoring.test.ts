// A real Prometheus scrapes every service, and answers the queries of the dashboards and the alerts.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { HttpServer } from '../../lib/runtime/http-server.js';
import { registerTunerMetrics } from '../../services/tuner/tuner-metrics.js';
import { Tuner } from '../../services/tuner/tuner.js';
import { Broadcast, service } from '../support/broadcast.js';
import { deployPath, deployText, SERVICES } from '../support/deployment.js';
import { FakeAdapter } from '../support/dvb-fake.js';
import { doorsOf, launch, serve, startNats } from '../support/headend.js';
import { needTool, projectRoot } from '../support/needs.js';
import { scratch } from '../support/scratch.js';
import { serviceContext } from '../support/service-context.js';
import { until } from '../support/until.js';
import { grpcViewer, httpViewer } from '../support/viewers.js';

async function promtool(context, args, input) {
  const running = launch(context, needTool(context, 'promtool'), args, { input });
  expect(await running.exited, running.stdout + running.stderr).toBe(0);
}

/** A DVB tuner in this process, whose driver measures in decibels and on its own scale by turns. */
async function measuringTuner(context, nats) {
  const fake = new FakeAdapter(context);
  vi.useRealTimers();
  const broadcast = new Broadcast([service(1, { name: 'Aerial' })]);
  fake.broadcast = () => broadcast.next(3);
  fake.quirks.statistics = () => {
    const seconds = Math.floor(performance.now() / 1000);
    const scale = seconds % 4 < 2 ? 'FE_SCALE_DECIBEL' : 'FE_SCALE_RELATIVE';
    return {
      DTV_STAT_SIGNAL_STRENGTH: { scale, value: scale === 'FE_SCALE_DECIBEL' ? -48_000 : 40_000 },
      DTV_STAT_CNR: { scale, value: 21_500 },
      DTV_STAT_POST_ERROR_BIT_COUNT: { scale: 'FE_SCALE_COUNTER', value: seconds },
      DTV_STAT_POST_TOTAL_BIT_COUNT: { scale: 'FE_SCALE_COUNTER', value: seconds * 1e6 },
    };
  };
  const shared = await serviceContext({ nats });
  const source = fake.source();
  const tuner = new Tuner(shared, { source, name: 'dvb:0', spec: 'dvb:0' }, await source.open(), 0);
  registerTunerMetrics(shared.metrics, new Set([tuner]));
  const server = new HttpServer(shared, () => true);
  context.onTestFinished(async () => {
    for (const part of [server, tuner, shared.roster, shared.bus]) await part.close();
  });
  return `127.0.0.1:${await server.listen('127.0.0.1', 0, '--metrics-port')}`;
}

async function startPrometheus(context, targets) {
  const cwd = scratch(context);
  const settings = {
    global: { scrape_interval: '1s', evaluation_interval: '1s' },
    rule_files: [deployPath('prometheus/alerts.yaml')],
    scrape_configs: [{ job_name: 'zapbus', static_configs: [{ targets }] }],
  };
  writeFileSync(join(cwd, 'prometheus.yml'), JSON.stringify(settings));
  const args = [
    '--config.file=prometheus.yml',
    '--storage.tsdb.path=data',
    '--web.listen-address=127.0.0.1:0',
  ];
  const server = launch(context, needTool(context, 'prometheus'), args, { cwd });
  const [, address] = await server.until('it listens', () =>
    /"Listening on" .*address=(\S+)/.exec(server.stderr),
  );
  return async (path, query = {}) =>
    (await (await fetch(`http://${address}/api/v1/${path}?${new URLSearchParams(query)}`)).json()).data;
}

function dashboardQueries(instances) {
  return readdirSync(deployPath('grafana/dashboards')).flatMap((file) => {
    const values = { __rate_interval: '1m', __range: '1h', tuner: 'dvb:0', instance: instances[file] };
    const queries = [];
    JSON.parse(deployText(`grafana/dashboards/${file}`), (key, value) => {
      if (key === 'expr') queries.push(value.replace(/\$(\w+)/g, (_, name) => values[name]));
      return value;
    });
    return queries;
  });
}

test('the alerts pass their unit tests, and each has one', async (context) => {
  await promtool(context, ['check', 'config', deployPath('prometheus/prometheus.yml')]);
  await promtool(context, ['test', 'rules', deployPath('prometheus/alerts.test.yaml')]);
  const manual = readFileSync(join(projectRoot, 'docs/monitoring.md'), 'utf8');
  for (const [, name] of deployText('prometheus/alerts.yaml').matchAll(/alert: (\w+)/g)) {
    expect(deployText('prometheus/alerts.test.yaml')).toMatch(new RegExp(`alertname: ${name}\\b`));
    expect(manual).toContain(`\`${name}\``);
  }
});

test('every query of every dashboard returns data, and every metric is in the manual', async (context) => {
  const { url } = await startNats(context);
  const flags = ['--source', 'demo', '--satip-port', '0', '--svdrp-port', '0'];
  const running = Object.fromEntries(SERVICES.map((name) => [name, serve(context, name, url, flags)]));
  const doors = await doorsOf(context, running.gateway);
  const targets = { gateway: `127.0.0.1:${doors.httpPort}`, dvb: await measuringTuner(context, url) };
  for (const name of SERVICES.filter((each) => each !== 'gateway')) {
    const port = () => running[name].entries.find((each) => each.metricsPort)?.metricsPort;
    targets[name] = `127.0.0.1:${await running[name].until('it listens', port)}`;
  }
  const ask = await startPrometheus(context, Object.values(targets));
  await doors.ready();
  await doors.client.importChannels(Buffer.from('Aerial:474000:B8S0:T:27500:256=2:257:0:0:1:1:1:0\n'));
  await until(
    'all are scraped',
    async () => (await ask('query', { query: 'sum(up)' })).result[0].value[1] === '7',
  );
  await Promise.all([grpcViewer(doors, 'premium').more(), httpViewer(doors, 'aerial').more()]);
  await doors.client.timers.record('news', { durationMs: 600_000 });

  const queries = dashboardQueries({ 'tuner.json': targets.dvb, 'recordings.json': targets.recorder });
  expect(queries.length).toBeGreaterThan(60);
  const empty = new Set(queries);
  await until('every query has given a number', async () => {
    for (const query of empty) {
      const { result } = await ask('query', { query });
      if (result.some(({ value }) => Number.isFinite(Number(value[1])))) empty.delete(query);
    }
    return empty.size === 0;
  }).catch(() => undefined);
  expect([...empty]).toEqual([]);

  const names = new Set();
  for (const target of Object.values(targets)) {
    const text = await (await fetch(`http://${target}/metrics`)).text();
    await promtool(context, ['check', 'metrics'], text);
    for (const [, name] of text.matchAll(/^# TYPE zapbus_(\w+)/gm)) names.add(name);
  }
  const manual = readFileSync(join(projectRoot, 'docs/monitoring.md'), 'utf8');
  expect([...names].filter((name) => !manual.includes(`\`${name}\``))).toEqual([]);
  const watched = [...deployText('prometheus/alerts.yaml').matchAll(/\bzapbus_(\w+)/g)].map(
    ([, name]) => name,
  );
  expect(watched.filter((name) => !names.has(name))).toEqual([]);
  const rules = (await ask('rules')).groups.flatMap((group) => group.rules);
  expect(rules.filter(({ health, state }) => health !== 'ok' || state === 'firing')).toEqual([]);
});
