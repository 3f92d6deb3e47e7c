// Pan and zoom, for the scan and for the map. Canvases that share a view move together.

export class View {
  x = 0;
  y = 0;
  scale = 1; // Screen pixels to a unit. (x, y) is at a canvas's middle, and y runs down.

  constructor(draw) {
    let isDue = false;
    this.redraw = () => {
      if (!isDue)
        requestAnimationFrame(() => {
          isDue = false;
          draw();
        });
      isDue = true;
    };
    this.moved = this.redraw;
  }

  toScreen(canvas, x, y) {
    return [(x - this.x) * this.scale + canvas.clientWidth / 2, (y - this.y) * this.scale + canvas.clientHeight / 2];
  }

  fromScreen(canvas, left, top) {
    return [
      (left - canvas.clientWidth / 2) / this.scale + this.x,
      (top - canvas.clientHeight / 2) / this.scale + this.y,
    ];
  }

  box(canvas) {
    return [...this.fromScreen(canvas, 0, 0), ...this.fromScreen(canvas, canvas.clientWidth, canvas.clientHeight)];
  }

  fit(canvas, [x0, y0, x1, y1], share = 0.98) {
    const scale = share * Math.min(canvas.clientWidth / (x1 - x0), canvas.clientHeight / (y1 - y0));
    Object.assign(this, { x: (x0 + x1) / 2, y: (y0 + y1) / 2, scale }).moved();
  }

  zoom(factor, [x, y] = [this.x, this.y]) {
    factor = Math.min(Math.max(this.scale * factor, 0.002), 20000) / this.scale;
    Object.assign(this, {
      x: x + (this.x - x) / factor,
      y: y + (this.y - y) / factor,
      scale: this.scale * factor,
    }).moved();
  }

  /** Makes a canvas pan and zoom. `grab(point, event)` may return a function that follows a drag instead. */
  attach(canvas, { click, grab = () => null }) {
    const at = (event) => this.fromScreen(canvas, event.offsetX, event.offsetY);
    new ResizeObserver(this.redraw).observe(canvas);
    canvas.addEventListener(
      "wheel",
      (event) => {
        event.preventDefault();
        this.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), at(event));
      },
      { passive: false },
    );
    canvas.onmousedown = (event) => event.preventDefault(); // The keyboard stays in the grid.
    canvas.onpointerdown = (down) => {
      const held = at(down);
      const follow = grab(held, down);
      let isDrag = false;
      canvas.setPointerCapture(down.pointerId);
      canvas.onpointermove = (event) => {
        isDrag ||= Math.hypot(event.offsetX - down.offsetX, event.offsetY - down.offsetY) > 3;
        const [x, y] = at(event);
        if (isDrag && follow) {
          follow([x, y]);
          this.redraw();
        } else if (isDrag) Object.assign(this, { x: this.x + held[0] - x, y: this.y + held[1] - y }).moved();
      };
      canvas.onpointerup = (event) => {
        canvas.onpointermove = canvas.onpointerup = null;
        if (!isDrag) click(held, event);
      };
    };
  }
}

/** Returns a function from an address to its picture. That is undefined until it loads and `onLoad` is called. */
export function pictures(onLoad) {
  const known = new Map();
  return (url) => {
    if (!known.has(url)) {
      if (known.size > 400) known.delete(known.keys().next().value);
      known.set(url, Object.assign(new Image(), { onload: onLoad, src: url }));
    }
    return known.get(url).naturalWidth ? known.get(url) : undefined;
  };
}
