import { dirname, join } from 'node:path'
import t from 'tap'
import { project, root } from '../serve.ts'
import { checkGenerating, checkNewFile, checkTypeEdits, watchCommands } from '../watching.ts'

const PATH = [dirname(process.execPath), join(root, 'node_modules/.bin'), process.env.PATH].join(':')

// The installation checks run the row for Node 24.
for (const runner of ['tsx', 'Node, with tsx']) {
  const { plain, wide } = watchCommands()[runner]
  t.test(`${plain} follows an edit to types`, (t) => checkTypeEdits(t, project(t, {}), plain, PATH))
  t.test(`${wide} sees a new service`, (t) => checkNewFile(t, project(t, {}), wide, PATH))
  t.test(`${wide} does not restart for ever with generate`, (t) => checkGenerating(t, project(t, {}), wide, PATH))
}
