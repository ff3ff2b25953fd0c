import { expect } from "chai";
import { NotFoundError, PreviousResponse, ValidationError } from "flexible-core";
import {
  AfterExecution,
  BeforeExecution,
  Catch,
  Controller,
  DecoratorsFrameworkModule,
  ExplicitControllerLoader,
  Guard,
  Param,
} from "flexible-decorators";
import { Get, Post, Status } from "flexible-decorators/http";
import { FromBody } from "flexible-http";
import { PassThrough } from "node:stream";
import { z } from "zod";
import { servers, until } from "../../flexible-http/test/server";

describe("the result of a controller", () => {
  const { serve } = servers();
  const serving = (Class) =>
    serve((app) =>
      app.addFramework(
        DecoratorsFrameworkModule.builder()
          .withControllerLoader(new ExplicitControllerLoader([Class]))
          .build(),
      ),
    );

  class Steps {
    wrap(@Param(PreviousResponse) data: unknown) {
      return { data };
    }
    replace() {
      return "replaced";
    }
    refuse() {
      return new NotFoundError();
    }
  }

  it("does not get the @Status after an error that @Catch has turned into a result", async () => {
    @Controller()
    class Orders {
      @Post()
      @Status(201)
      @Catch(ValidationError, () => ({ valid: false }))
      place(@Param(FromBody, z.string()) order: string) {
        return order;
      }
    }
    const server = await serving(Orders);
    const post = (body) =>
      server.send("/", { body, headers: { "content-type": "application/json" } });
    expect([(await post('"a"')).status, (await post("1")).status]).to.deep.equal([201, 200]);
  });

  it("is a failure if the handler or any step returns an error", async () => {
    @Controller()
    class Orders {
      @Get("handler")
      @AfterExecution(Steps, "wrap")
      handler() {
        return new NotFoundError();
      }
      @Get("before")
      @BeforeExecution(Steps, "refuse")
      before() {}
      @Get("after")
      @AfterExecution(Steps, "refuse")
      @AfterExecution(Steps, "wrap")
      after() {}
      @Get("guard")
      @Guard(() => new NotFoundError())
      guard() {}
    }
    const server = await serving(Orders);
    for (const path of ["/handler", "/before", "/after", "/guard"])
      expect((await server.send(path)).status, path).to.equal(404);
  });

  it("is closed if it is a stream that @AfterExecution replaces", async () => {
    const file = new PassThrough();
    @Controller()
    class Files {
      @Get()
      @AfterExecution(Steps, "replace")
      read() {
        return file;
      }
    }
    expect((await (await serving(Files)).send("/")).text).to.equal("replaced");
    await until(() => file.destroyed);
  });
});
