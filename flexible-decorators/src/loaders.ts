import { ConfigurationError, type Constructor, type Problem } from "flexible-core";
import { badOption } from "flexible-core/source";

/** Finds controller classes. */
export interface ControllerLoader {
  /** A mistake that it passes to `report` is listed with all the others of the app. */
  loadControllers(
    report: (problem: Problem) => void,
  ): readonly Constructor[] | Promise<readonly Constructor[]>;
}

/**
 * The controllers that it is given.
 *
 * @example
 * new ExplicitControllerLoader([Orders, Users]);
 */
export class ExplicitControllerLoader implements ControllerLoader {
  constructor(private readonly classes: readonly Constructor[]) {
    if (!Array.isArray(classes)) {
      throw badOption("ExplicitControllerLoader", classes, "Give it a list of classes.");
    }
  }

  loadControllers(): readonly Constructor[] {
    return this.classes;
  }
}

export interface PathLoaderOptions {
  /** Only files whose path below the folder, written with `/`, matches are loaded. */
  readonly match?: RegExp;
}

/**
 * The controllers that the scripts in a folder, and in those below it, export. Tests, declaration
 * files, hidden files and `node_modules` are left out. It needs Node.js, and cannot be bundled.
 *
 * @example
 * new PathControllerLoader(path.join(__dirname, "features"), { match: /\.controller\./ });
 */
export class PathControllerLoader implements ControllerLoader {
  /** @param folder - A `file:` URL, or a path. A relative one starts at the working directory. */
  constructor(
    private readonly folder: string | URL,
    private readonly options: PathLoaderOptions = {},
  ) {
    if (!(folder instanceof URL) && (typeof folder !== "string" || folder === "")) {
      throw badOption("PathControllerLoader", folder, "Give it the path of a folder.");
    }
    if (options.match !== undefined && !(options.match instanceof RegExp)) {
      throw badOption("The match of PathControllerLoader", options.match, "Give a RegExp.");
    }
  }

  async loadControllers(report: (problem: Problem) => void): Promise<readonly Constructor[]> {
    return folderScanner().controllersIn(this.folder, this.options.match, report);
  }
}

/** Loaded in a way that bundlers do not follow, so that a bundle needs no Node.js built-ins. */
function folderScanner(): typeof import("./controller-files") {
  try {
    const require = process.getBuiltinModule("node:module").createRequire(__filename);
    return require("./controller-files.js") as typeof import("./controller-files");
  } catch {
    return refuse(
      "PathControllerLoader cannot work in a bundle, or outside Node.js.",
      "List the classes in an ExplicitControllerLoader or a @Module.",
    );
  }
}

function refuse(message: string, remedy: string): never {
  throw new ConfigurationError({ code: "invalid_option", message, remedy });
}
