import js from '@eslint/js';
import globals from 'globals';
import ts from 'typescript-eslint';
import { importRules } from './scripts/import-rules.js';

export default ts.config(
  { ignores: ['dist', 'build', 'proto/generated'] },
  js.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    plugins: { zapbus: { rules: { imports: importRules } } },
    rules: { 'zapbus/imports': 'error', eqeqeq: 'error' },
  },
  {
    // The type checker does not read tests.
    files: ['test/**/*.ts'],
    extends: [ts.configs.recommended],
    languageOptions: { globals: { DataTransfer: 'readonly' } },
    rules: { 'no-undef': 'error' },
  },
  {
    files: ['**/*.{ts,tsx}'],
    ignores: ['test/**'],
    extends: [ts.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
      '@typescript-eslint/no-unnecessary-condition': ['error', { allowConstantLoopConditions: true }],
    },
  },
  {
    // Packet loops check their bounds once and then index bytes directly.
    files: [
      'lib/mpegts/**',
      'lib/si/**',
      'services/demux/**',
      'services/epg/guide/{word-index,buckets}.ts',
      'lib/ca/**',
      'services/cam/**',
      'services/tuner/**',
      'bench/**',
    ],
    rules: { '@typescript-eslint/no-non-null-assertion': 'off' },
  },
);
