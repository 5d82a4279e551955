import { resolve } from 'node:path';
import { withContent } from '../../fs/files.ts';
import type { RenderAction } from '../../makemaker/plan/actions.ts';
import { type ManualPageOptions, pageDate, renderManualPage } from '../../pod/manual-page.ts';
import { type ActionLocation, prepareOutput, statSource } from './action-site.ts';

type PageTitles = Pick<ManualPageOptions, 'name' | 'release' | 'center'>;

/** POD with errors still gives a page, which lists the errors. */
export function renderPage(site: ActionLocation, action: RenderAction, titles: PageTitles = {}): void {
  const { from, to, section, mode, perlVersion } = action;
  const date = pageDate(statSource(site, from).mtimeMs, site.env);
  const options = { path: from, section, perlVersion, date, ...titles };
  const { page } = withContent(site.fs, resolve(site.folder, from), (source) => renderManualPage(source, options));
  site.fs.writeFile(prepareOutput(site, to), page, mode);
}
