import type { FlexibleFramework, PipelineDefinition } from "../contracts";

/**
 * A framework for tests, which supplies the pipelines that it is given.
 *
 * @example
 * const framework = new DummyFramework();
 * framework.addPipelineDefinition({ filterStack: [IfEventIs("ping")], middlewareStack: [() => "pong"] });
 */
export class DummyFramework implements FlexibleFramework {
  private readonly definitions: PipelineDefinition[] = [];
  private wasRead = false;

  addPipelineDefinition(definition: PipelineDefinition): this {
    if (this.wasRead) {
      console.warn(
        "An app has built its routes from this DummyFramework already, and will not see this one. Add it before check() or run().",
      );
    }
    this.definitions.push(definition);
    return this;
  }

  createPipelineDefinitions(): PipelineDefinition[] {
    this.wasRead = true;
    return [...this.definitions];
  }
}
