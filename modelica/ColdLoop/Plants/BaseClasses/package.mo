within ColdLoop.Plants;
package BaseClasses "What the plants share"
end BaseClasses;
